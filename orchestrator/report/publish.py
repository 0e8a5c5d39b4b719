"""The files for people that a campaign leaves beside result.json."""

import logging
from contextlib import suppress
from typing import Any

from orchestrator.campaign.folder import CampaignFolder
from orchestrator.campaign.run_table import RunTable
from orchestrator.report.page import write_report
from orchestrator.report.runs_csv import write_table
from orchestrator.solving.files import is_disk_full
from orchestrator.text.printable import printable


def publish(folder: CampaignFolder, result: dict[str, Any], run_table: RunTable) -> None:
    write_table(folder.table, list(result["variables"]), run_table)
    try:
        write_report(folder.report, result, folder)
    except Exception as error:  # A failure to draw must not lose the result, or change its exit code.
        if isinstance(error, OSError) and is_disk_full(error):
            raise  # The campaign waits for room, and calls again.
        with suppress(OSError):  # An older page would pass for this result's.
            folder.report.unlink()
        logging.getLogger("orchestrator").warning(
            printable(
                f"report.html could not be made: {error!r}. The result stands; 'orchestrate report' tries again."
            )
        )
