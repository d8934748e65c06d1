from pathlib import Path

import pytest
from support import rows

FIGURES = [
    "maximum-of-two",
    *(f"distribution-{kind}" for kind in ("adaptive", "truncated")),
    *(f"throughput-{against}" for against in ("p1", "p21", "ns", "np", "cap-np50", "cap-ns50")),
]


def test_every_figure_comes_as_png_pdf_and_csv(coopnc):
    outcome = coopnc("figures --frames 40 --transport memory --out figures --json")
    assert (outcome.status, outcome.json) == (0, {"index": "figures/index.html", "faults": []})
    index = Path("figures/index.html").read_text()
    for name in FIGURES:
        assert Path(f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert {"measured", "low", "high", "exact", "normal"} <= set(rows(f"figures/{name}.csv")[0])
        assert all(f"{name}.{suffix}" in index for suffix in ("png", "pdf", "csv"))
    (at_the_papers_setting,) = (
        row
        for row in rows("figures/throughput-p1.csv")
        if (row["p1"], row["scheme"], row["flow"]) == ("0.5", "anc", "primary")
    )
    assert float(at_the_papers_setting["exact"]) == pytest.approx(50 / 117.28076432)
