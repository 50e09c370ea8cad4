"""The replication report."""

from ratebound.analysis.claims import claims_table
from ratebound.jobs.job import Job, Tables


def check_claims(job: Job) -> Tables:
    return {"claims": claims_table(*map(job.table, ("lower_bounds", "policy", "traces")))}
