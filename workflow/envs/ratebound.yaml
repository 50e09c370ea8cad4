# Jobs run in the Python that runs Snakemake, whose packages requirements.lock fixes.
# Under `--software-deployment-method conda`, this adds the one outside tool that they call.
channels: [conda-forge]
dependencies: [git]
