#!/usr/bin/env bash
# Makes the adapters, the projections for speakers, the maps for old models and the judges, in place under asr/. Each stage resumes.
#
#     recipe/run.sh [FIRST_STAGE [LAST_STAGE]]
#
# $ASR_RECIPE is the folder for its work (13 GB), $SOURCES one of clones made by hand, and $PYTHON the interpreter.
set -euo pipefail
cd "$(dirname "$0")"
python=${PYTHON:-../.venv/bin/python}

for ((stage = ${1:-1}; stage <= ${2:-7}; stage++)); do
    script=("$stage"_*.py)
    echo "== ${script[0]}"
    case $stage in
        1) "$python" "${script[0]}" ${SOURCES:+--sources "$SOURCES"} ;;
        4) printf '%s\n' whisper-base whisper-tiny | OMP_NUM_THREADS=1 xargs -n 1 -P 2 "$python" "${script[0]}" ;;
        *) "$python" "${script[0]}" ;;
    esac
done
