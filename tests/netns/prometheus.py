"""The shipped alert rules, and promtool's tests."""

import json
import shutil
import subprocess
from pathlib import Path

PACKAGING = Path(__file__).parents[2] / "packaging"
RULES = PACKAGING / "prometheus/vrrp-xdp.rules.yml"


def assert_results(directory, series, results):
    """`series` has a sample a minute, in promtool's notation.

    Each of `results` is a query, a minute, and the labels of all that it must give, with value 1.
    """
    assert shutil.which("promtool"), "needs promtool, from Debian's prometheus"
    test = {
        "interval": "1m",
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "promql_expr_test": [
            {
                "expr": query,
                "eval_time": f"{minute}m",
                "exp_samples": [{"labels": labels, "value": 1} for labels in wanted],
            }
            for query, minute, wanted in results
        ],
    }
    file = directory / "promtool.yml"
    file.write_text(json.dumps({"rule_files": [str(RULES)], "tests": [test]}))
    done = subprocess.run(["promtool", "test", "rules", file], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
