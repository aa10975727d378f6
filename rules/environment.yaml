# Only for `snakemake --sdm conda` in a checkout. Otherwise the jobs use the interpreter that runs Snakemake.
channels:
  - conda-forge
dependencies:
  - python >=3.11
  - h5py >=3.11
  - matplotlib-base >=3.9
  - numpy >=2.0
  - pandas >=2.2
  - scipy >=1.13
  - threadpoolctl >=3.5
  - tqdm >=4.66
