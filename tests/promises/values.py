"""The values that a release gives. Record them with that release on the path:

python tests/promises/values.py > tests/data/values-VERSION.json
"""

import contextlib
import inspect
import io
import json
import runpy
import tempfile
import warnings
from pathlib import Path

import ssbio_abm as ssb
from ssbio_abm.cli.main import run

HERE = Path(__file__).resolve().parent


def programs(version):
    """By name, the programs in the style of the release `version`."""
    names = runpy.run_path(HERE / "programs" / f"release_{version[:3].replace('.', '_')}.py")
    return {name: one for name, one in names.items() if inspect.isfunction(one)}


def value_of(program):
    return json.loads(json.dumps(program(), default=lambda array: array.tolist()))


def json_of(line):
    """What the command prints with --json; None if it is refused."""
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        status = run([*line.split(), "--json"])
    return None if status else json.loads(out.getvalue())


if __name__ == "__main__":
    import surface

    warnings.simplefilter("ignore")
    lines = json.loads((HERE.parent / f"data/surface-{ssb.__version__}.json").read_text())["json"]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        surface.write_files()
        values = {name: value_of(one) for name, one in programs(ssb.__version__).items()}
        surface.dump({"programs": values, "commands": {line: json_of(line) for line in lines}})
