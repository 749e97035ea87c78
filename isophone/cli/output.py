"""The file that a command's `--out` names."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def write_csv(table: "pd.DataFrame", out: Path, float_format: str | None = None) -> None:
    """An earlier file is replaced only by a complete one."""
    is_stream = out.exists() and not out.is_file()
    target = out.resolve()
    partial = out if is_stream else target.with_name(f"{target.name}.partial")
    partial.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(partial, index=False, float_format=float_format, lineterminator="\n", compression=None)
    if not is_stream:
        partial.replace(target)
