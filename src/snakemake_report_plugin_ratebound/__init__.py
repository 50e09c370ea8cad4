"""`snakemake --reporter ratebound`: a study on one page. `--report page.html` leads here too.

Snakemake imports every plugin whenever it starts, so ratebound is imported only on use.
"""

import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional

from snakemake_interface_report_plugins.reporter import ReporterBase
from snakemake_interface_report_plugins.settings import ReportSettingsBase


@dataclass
class ReportSettings(ReportSettingsBase):
    """Named like those of Snakemake's own page. Its parser of flags needs `Optional`."""

    path: Optional[Path] = field(  # noqa: UP045
        default=None, metadata={"help": "The page to write. By default, report.html."}
    )
    stylesheet_path: Optional[Path] = field(  # noqa: UP045
        default=None, metadata={"help": "CSS rules to add to the page's own."}
    )


class Reporter(ReporterBase):
    def render(self) -> None:
        from snakemake.logging import logger

        from ratebound.study.launch import opened
        from ratebound.study.report import write_report
        from ratebound.support.errors import RateboundError

        target, stylesheet = self.settings.path or "report.html", self.settings.stylesheet_path
        if self.metadata:  # Snakemake hands it over as a dump of its syntax tree
            logger.warning("Warning: this page does not use --report-metadata. A .zip report does.")
        try:
            write_report(opened(), Path(target), Path(stylesheet) if stylesheet else None)
        except RateboundError as error:
            sys.exit(str(error))
        logger.info(f"The report is {target}.")
