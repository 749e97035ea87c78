import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from shapely import LineString, Point, box

import isophone
from isophone.engine.propagation.scene import Ground
from tests.site_plan import Site, shapes, sources, street, surface

ROOT = Path(isophone.__file__).parents[1]


def a_bit_of_everything():
    ground = Ground(shapes([box(-40, -40, 60, 30)]), np.ones(1), 0.2, surface(lambda x, y: np.sin(x + y * y)))
    emitting = sources(LineString([(-150, 0), (150, 0)]), Point(0, -24))
    screen = [(LineString([(-20, 4), (40, 5)]), 3)]
    site = Site(emitting, street(1)[16:30], screen, ground, reflection_order=1, lateral_diffraction=True)
    return site.bands(7, 25).tolist()


def python(code, cwd=ROOT, **environment):
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run


def test_plain_python_gives_the_same_levels_and_stays_within_every_array():
    code = "from tests.engine.propagation.test_compiler import *; print(a_bit_of_everything())"
    assert_allclose(json.loads(python(code, NUMBA_DISABLE_JIT="1").stdout), a_bit_of_everything(), atol=0.01)


def test_the_cache_needs_no_writable_package_and_notices_a_change_in_any_file(tmp_path):
    engine = tmp_path / "isophone" / "engine" / "propagation"
    shutil.copytree(ROOT / "isophone", tmp_path / "isophone", ignore=shutil.ignore_patterns("__pycache__"))
    (engine / "__pycache__").touch()  # no folder can be made here, whoever runs the tests
    code = "from isophone.engine.propagation import cells, records; cells.index_edges(cells.np.zeros(0, records.EDGE))"

    def compiles():
        return "Compiling" in python(code, tmp_path, XDG_CACHE_HOME=str(tmp_path / "cache"), NUMBA_CACHE_DIR="").stderr

    assert [compiles(), compiles()] == [True, False]
    (engine / "records.py").write_text((engine / "records.py").read_text() + "\n")
    assert compiles()
