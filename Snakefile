"""ratebound's study: `snakemake --cores 32` writes it to results/<study>/."""

from snakemake.utils import min_version

from ratebound.study import plan

min_version("9.27")

# We read the files ourselves, to keep their numbers as written and to name what is wrong.
files = ["config.yaml", *workflow.overwrite_configfiles]
study = plan.open_study(files, workflow.config_settings.config)
config.clear()
config.update(study.config)

RESULTS = study.folder
LOGS = RESULTS / "logs"
THREADS = plan.threads(workflow.resource_settings.cores)
ENVIRONMENT = "../envs/ratebound.yaml"


report: "workflow/report/study.rst"


wildcard_constraints:
    problem=r"\w+",
    controller=r"\w+",
    method="strengths|iterations",
    level=r"\d+",
    offspring=r"\d+",
    repeat=r"\d+",


onstart:
    study.start()


onsuccess:
    study.finish()


rule all:
    input:
        results=study.results,
        tables=study.tables,
        checked=study.stamp,


include: "workflow/rules/transitions.smk"
include: "workflow/rules/policies.smk"
include: "workflow/rules/controllers.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/checks.smk"
