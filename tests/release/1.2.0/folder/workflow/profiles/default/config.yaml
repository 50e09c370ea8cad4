# Snakemake finds this through the link `profiles`, and applies it on top of any other profile.
__use_yte__: true
__definitions__:  # only here can a --configfile be checked before Snakemake stumbles over it
  - from ratebound.study.sources import check_configfiles
  - check_configfiles()
  - from importlib.util import find_spec

?if find_spec("snakemake_logger_plugin_ratebound"):
  logger: ratebound  # progress on one line; --verbose shows Snakemake's own

rerun-incomplete: true
show-failed-logs: true
scheduler: greedy  # jobs are short and alike, so a solver call for each choice gains nothing
