"""Which points are already stored, and which stored files no longer stand."""

import copy

from mpexp.experiment.plan import add_detail, check_size
from mpexp.experiment.point import Point
from mpexp.store.parquet import Unreadable, verified

NEW = "new"


def reason_to_run(point: Point) -> str | None:
    """None if its file stands. Otherwise the point takes on the file's detail, so that none is lost."""
    try:
        if not point.path.exists():
            return NEW
        stored = verified(point.path, point.kind)
        config, code, status = stored["config"], stored["fingerprints"]["code"], stored["status"]
    except (Unreadable, KeyError, OSError):
        return "the stored file is damaged"
    if point.kind == "run":
        enough = add_detail(copy.deepcopy(config), point.config)
    else:
        enough = all(
            config["limits"][key] >= point.config["limits"][key] for key in ("sdp_rank", "sdp_columns")
        )
    if code != point.code:
        reason = "the code has changed"
    elif status != "complete":
        reason = f"it {status} before"
    elif not enough:
        reason = "more detail is asked for"
    else:
        return None
    if point.kind == "run":
        add_detail(point.config, config)
        check_size(point.config)
    return reason
