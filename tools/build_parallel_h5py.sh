#!/usr/bin/env bash
# Build a Python environment whose h5py writes through MPI, and install hpcmedia in it.
#
#     tools/build_parallel_h5py.sh FOLDER [EXTRAS]
#
# It needs an MPI compiler and a parallel HDF5 built with the same MPI.
#   cluster         load both modules; set HDF5_DIR if the HDF5 module does not
#   Debian, Ubuntu  apt-get install libhdf5-openmpi-dev openmpi-bin pkg-config
# PYTHON and MPICC choose other programs than python3 and mpicc.
set -euo pipefail

fail() { echo "$0: $*" >&2; exit 2; }

[ $# -ge 1 ] || fail "give the folder of the environment to build"
folder=$1
extras=${2:+[$2]}
project=$(cd "$(dirname "$0")/.." && pwd)
[[ $extras != *mpich* ]] || fail "the mpich wheel would hide the MPI that HDF5 was built with"

if [ -z "${HDF5_DIR:-}${HDF5_PKGCONFIG_NAME:-}" ] && pkg-config --exists hdf5-openmpi 2>/dev/null; then
    export HDF5_PKGCONFIG_NAME=hdf5-openmpi
    MPICC=${MPICC:-mpicc.openmpi}
fi
compiler=$(command -v "${MPICC:-mpicc}") || fail "no ${MPICC:-mpicc}: load an MPI module, or set MPICC"

"${PYTHON:-python3}" -m venv "$folder"
python=$folder/bin/python
"$python" -m pip install --quiet "$project$extras" 'setuptools>=77' cython pkgconfig wheel packaging

is_parallel() { "$python" -c 'import h5py, sys; sys.exit(not h5py.get_config().mpi)'; }
if ! is_parallel; then
    # With build isolation, pip would first compile its own mpi4py. Optimising the thin bindings
    # only makes the build slower: the work is done in the HDF5 library.
    CFLAGS="-O0 -g0" CC=$compiler HDF5_MPI=ON "$python" -m pip install --quiet --force-reinstall \
        --no-cache-dir --no-build-isolation --no-deps --no-binary=h5py h5py
    is_parallel || fail "h5py was built without MPI: is the HDF5 library a parallel one?"
fi
echo "ready: source $folder/bin/activate, then check with mpiexec -n 2 hpcmedia doctor"
