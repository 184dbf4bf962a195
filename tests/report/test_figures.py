import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest

from tests.report.examples import fleet_result, full_result, without_schedule
from ucac.errors import InputError
from ucac.report.figures import NAMES


def pixels(name):
    stream = io.BytesIO()
    full_result().figure(name).savefig(stream, format="raw", dpi=30)
    return stream.getvalue()


@pytest.mark.filterwarnings("ignore:Glyph")
def test_threads_draw_the_same_and_change_no_setting():
    """One name here is not valid mathtext, so parsing it would raise."""
    before = matplotlib.rcParams.copy()
    alone = [pixels(name) for name in NAMES]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(pixels, NAMES)) == alone
    assert matplotlib.rcParams.copy() == before


def test_a_result_loads_no_heavy_library_and_a_figure_no_pyplot():
    code = """if True:
        import sys, ucac.report.summary
        assert not {"pandas", "matplotlib"} & set(sys.modules)
        import ucac.report.page
        assert "matplotlib.pyplot" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_on_bars_cover_the_periods_in_which_a_unit_runs():
    (axes,) = fleet_result([[1, 0], [1, 0], [0, 1], [1, 1]]).figure("commitment").axes
    boxes = [path.get_extents() for path in axes.collections[0].get_paths()]
    bars = [(round((box.y0 + box.y1) / 2), box.x0, box.x1) for box in boxes]
    assert bars == [(0, 0.5, 2.5), (0, 3.5, 4.5), (1, 2.5, 4.5)]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["G1", "G2"]


def test_the_dispatch_stacks_up_to_the_load():
    (axes,) = fleet_result([[1] * 12, [1] * 5 + [0] * 7]).figure("dispatch").axes
    assert axes.lines[0].get_ydata().tolist() == [120, 120, 50, 50]
    assert axes.collections[-2].get_paths()[0].vertices[:, 1].max() == 120
    assert axes.get_legend().get_texts()[-1].get_text() == "2 units, 2.0 $/MWh"


def test_branches_are_ranked_by_peak_loading():
    result = full_result()
    peaks = result.tables()["flows"].groupby("branch")["loading_percent"].max()
    bars = result.figure("loading").axes[0].containers[0]
    np.testing.assert_allclose(bars.datavalues, peaks[peaks > 0].sort_values()[::-1], atol=0.01)


def test_nothing_to_draw_is_said_and_a_wrong_name_is_refused():
    (text,) = without_schedule("unknown").figure("voltages").texts
    assert text.get_text() == "There is no schedule to draw."
    with pytest.raises(InputError, match="choose from progress, commitment"):
        full_result().figure("voltage")


def test_prices_by_period_or_with_one_period_by_bus():
    real = full_result().figure("prices").axes[0]
    assert real.lines[0].get_ydata().tolist() == [21, 21, 25, 25]  # Without the dead bus.
    result = fleet_result([[1]], buses=3)
    result.schedule.price_p[:] = [7, 9, 8]
    assert result.figure("prices").axes[0].lines[0].get_ydata().tolist() == [7, 9, 8]


@pytest.mark.parametrize(
    ("running", "rows", "title"),
    [(5, 6, "44 units always off"), (45, 1, "4 units always off, 45 units always on")],
)
def test_a_large_fleet_says_which_rows_are_left_out(running, rows, title):
    on = np.arange(50) < np.array([[running], [running + 1]])
    (axes,) = fleet_result(on).figure("commitment").axes
    assert len(axes.get_yticks()) == rows
    assert axes.get_title("right") == f"Not drawn: {title}"
