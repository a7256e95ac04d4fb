"""The code of a refusal, for tests that do not depend on its wording."""

import pytest

import ssbio_abm as ssb


def refusal(function, *arguments, **keywords):
    """The code of the error that this call must raise."""
    with pytest.raises(ssb.SsbioError) as raised:
        function(*arguments, **keywords)
    return raised.value.code
