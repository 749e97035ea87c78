from pathlib import Path

from isophone.layers import LAYERS
from isophone.study.model import Inputs
from isophone.study.reference import reference_page


def test_the_reference_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "study.md"
    assert page.read_text("utf-8") == reference_page(), "run: python -m isophone.study.reference > docs/study.md"


def test_every_input_has_a_declaration():
    assert set(Inputs.model_fields) == set(LAYERS)
