"""The files for people that a campaign leaves beside result.json."""

from typing import Any

from orchestrator.campaign.folder import CampaignFolder
from orchestrator.campaign.ledger import Ledger
from orchestrator.report.table import write_table


def publish(folder: CampaignFolder, result: dict[str, Any], ledger: Ledger) -> None:
    write_table(folder.table, list(result["variables"]), ledger)
