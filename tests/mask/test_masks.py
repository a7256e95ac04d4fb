"""The files of masks, with KLayout as a second reader."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import SIDES, Read, db, every_role
from support import PRIMES, grids, ssbio, with_junction

import ssbio_abm as ssb
from ssbio_abm import limits
from ssbio_abm.device.footprint import footprint
from ssbio_abm.errors import gathered_warnings


def check_conventions(grid, name, pitch):
    read, nm, total = Read(name), round(1000 * pitch), grid.total
    roles = {
        (column * nm, (column - row) * nm): grid.layout.role_at(row, column).word
        for row in range(total)
        for column in range(row + 1)
    }
    present = sorted((*place, word) for place, word in roles.items() if word != "absent")
    assert read.layout.dbu == pytest.approx(0.001) and read.placed() == present
    exits = range(min(grid.layout.last_column + 1, total) + 1)
    x, y = read.labels.pop("entrance")
    assert x == 0 and y > nm / 2
    assert read.labels == {f"exit {k}": (k * nm, (k - total) * nm) for k in exits}
    # A channel runs on through every port, so none ends at a flat wall.
    ports = {(x + i * nm // 2, y + j * nm // 2) for x, y, _ in present for i, j in SIDES.values()}
    assert read.covers([(x, y), *read.labels.values(), *ports], margin=60)
    box = read.top.dbbox()
    assert (box.width(), box.height()) == pytest.approx(footprint(grid, pitch), abs=pitch / 500)


@settings(max_examples=15)
@given(grids(), st.sampled_from(["gds", "oas"]), st.sampled_from([4, 7.25, 10, 33]))
def test_each_junction_port_and_label_is_in_its_place(grid, ending, pitch):
    ssb.export(grid.nominal(), f"chip.{ending}", pitch=pitch)
    check_conventions(grid, f"chip.{ending}", pitch)


@pytest.mark.parametrize(
    "make",
    [
        every_role,
        lambda: ssb.Grid([2, 5, 9]),
        lambda: ssb.Satisfiability([[1, 2], [-1, 2], [-2]]).grid(),
    ],
)
@pytest.mark.parametrize("name", ["chip.gds", "chip.OAS"])
def test_every_design_is_drawn(make, name):
    ssb.export(make(), name)
    check_conventions(make(), name, 10)


@pytest.mark.parametrize(("pitch", "width"), [(10, 0.2), (10, 0.25), (4, 0.2), (30, 0.2), (20, 1)])
def test_widths_and_spaces_are_as_printed(pitch, width):
    ssb.save_device(every_role(), "chip.toml")
    told = ssbio(f"export chip.toml --out chip.gds --pitch {pitch} --width {width} --json").json
    read, feature = Read("chip.gds"), 1000 * told["smallest_feature_um"]
    assert read.floor.width_check(round(950 * width)).is_empty()
    assert not read.floor.width_check(round(1050 * width)).is_empty()
    assert read.floor.space_check(round(0.95 * feature)).is_empty() and feature >= 480 * width
    assert not read.floor.space_check(round(1.05 * feature)).is_empty()
    layer = read.layout.layer(1, 0)
    shapes = [shape for cell in read.layout.each_cell() for shape in cell.shapes(layer).each()]
    assert max(shape.polygon.num_points() for shape in shapes) <= 199
    assert told["junctions"] == len(read.placed()) == 17


def test_the_channels_are_one_piece_and_each_exit_has_its_number():
    ssb.export(ssb.Grid([2, 5, 9]), "chip.gds")
    read = Read("chip.gds")
    assert read.floor.count() == 1 + len("".join(map(str, range(17))))
    digits = [one for one in read.floor.each() if one.bbox().width() < 4000]
    # Each digit is read from the seven places at which a seven-segment display has bars.
    bars = [(2.5, 0.3), (3.7, 1.5), (3.7, 4), (2.5, 5.2), (1.3, 4), (1.3, 1.5), (2.5, 2.75)]
    display = [0x3F, 0x06, 0x5B, 0x4F, 0x66, 0x6D, 0x7D, 0x07, 0x7F, 0x6F]
    for exit in range(17):
        corner = np.add(read.labels[f"exit {exit}"], (5000, -5000))
        for place, digit in enumerate(str(exit)):
            points = (corner + np.multiply(bars, (1000, -1000)) + (4000 * place, 0)).astype(int)
            lit = [any(one.inside(db.Point(*p)) for one in digits) for p in points.tolist()]
            assert sum(on << bit for bit, on in enumerate(lit)) == display[int(digit)]


def test_the_picture_has_the_floor_of_the_mask():
    for name in ("chip.svg", "chip.gds"):
        ssb.export(ssb.Grid([7, 2]), name)
    root, floor = ElementTree.parse("chip.svg").getroot(), db.Region()
    groups = {f"#{group.get('id')}": group for group in root.iter()}

    def draw(group, x, y):
        for part in group:
            for outline in re.findall("M(.*?)z", part.get("d", "")):
                points = np.array(re.split("[ ,]", outline), float).reshape(-1, 2) + np.array(
                    [x, y]
                )
                floor.insert(db.DPolygon([db.DPoint(*point) for point in points]).to_itype(0.001))
            if part.get("href"):
                draw(groups[part.get("href")], x + float(part.get("x")), y + float(part.get("y")))

    draw(root[-1], 0, 0)
    assert (floor ^ Read("chip.gds").floor).sized(-1).is_empty()


@pytest.mark.parametrize("name", ["chip.gds", "chip.oas", "chip.svg"])
def test_twenty_primes_take_less_than_a_megabyte(name):
    ssb.export(ssb.Grid(PRIMES[:20]), name)
    assert sum(PRIMES[:20]) == 639 and Path(name).stat().st_size < 10**6


def test_faults_are_not_drawn_and_a_warning_says_so():
    ssb.export(ssb.Grid([2, 3]), "design.gds")
    with gathered_warnings() as warned:
        ssb.export(with_junction(ssb.Grid([2, 3], 0.1), 1, ssb.SplitJunction()), "faulty.gds")
    assert [warning.code for warning in warned] == ["mask-follows-design"]
    assert Path("design.gds").read_bytes() == Path("faulty.gds").read_bytes()


def test_the_footprint_of_a_huge_chip_needs_no_drawing():
    assert footprint(ssb.Grid([10**12]), 10) == pytest.approx((1e13, 1e13))


@pytest.mark.parametrize(
    ("values", "name", "options", "code"),
    [
        ([limits.MASK_TOTAL + 1], "chip.gds", {}, "past-limit"),
        ([2], "chip.gds", {"pitch": 3}, "bad-cell-size"),
        ([2], "chip.gds", {"pitch": 10_000, "width": 200}, "bad-cell-size"),
        ([2], "chip.gds", {"width": 0.0001}, "bad-cell-size"),
        ([2], "chip.gds", {"pitch": float("nan")}, "bad-input"),
        ([2], "chip.pm", {"pitch": 10}, "not-a-mask-file"),
        ([2], "nowhere/chip.gds", {}, "bad-file"),
    ],
)
def test_refusals_write_nothing(values, name, options, code):
    with pytest.raises(ssb.InputError) as refusal:
        ssb.export(ssb.Grid(values), name, **options)
    assert refusal.value.code == code and not list(Path().iterdir())


def test_a_mask_is_not_printed():
    assert ssbio("export 2 --format gds").refused(".gds")


def test_too_many_references_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MASK_REFERENCES", 100)
    with pytest.raises(ssb.LimitError):
        ssb.export(ssb.Grid([2] * 10), "chip.gds")
