# All that teq needs, without root: conda env create -f scripts/environment.yml && conda activate teq
# For a GPU, add the CUDA toolkit, 12.0 or later: your cluster's module, or cuda-toolkit from conda-forge.
name: teq
channels:
  - conda-forge
  - nodefaults
dependencies:
  - c-compiler
  - cxx-compiler
  - cmake
  - make
  - pkg-config
  - git
  - suitesparse
  - cminpack
  - liblapack
  - libzip
  - json-c
  - cmocka
  - gsl
  - openmpi
  - python
  - numpy
  - scipy
  - matplotlib-base
  - pandas
  - tqdm
  - pip
  - patchelf
  - procps-ng
  - pytest
