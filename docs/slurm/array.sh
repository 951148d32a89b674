#!/usr/bin/env bash
# Submit plan, a job array and combine, each waiting for the one before.
#
#   array.sh SHARDS WORK_DIR X Y [options of nysmmd plan]
#
# The result is WORK_DIR/result.json, and the last job's number is printed. Choose the partition,
# the account and the time limit with SBATCH_PARTITION, SBATCH_ACCOUNT and SBATCH_TIMELIMIT.
set -euo pipefail

shards=${1:?give the number of shards}
work=${2:?give a work directory}
shift 2

submit() { # sbatch's options, then --, then nysmmd's arguments
    local options=()
    while [[ $1 != -- ]]; do
        options+=("$1")
        shift
    done
    shift
    printf '#!/usr/bin/env bash\nexec nysmmd%s\n' "$(printf ' %q' "$@")" |
        sbatch --parsable --cpus-per-task="${CPUS:-1}" --mem="${MEMORY:-2G}" \
            --kill-on-invalid-dep=yes "${options[@]}" | cut -d';' -f1
}

plan=$(submit --job-name=nysmmd-plan -- plan "$@" --shards "$shards" --work-dir "$work")
array=$(submit --job-name=nysmmd-shard --dependency="afterok:$plan" --array="0-$((shards - 1))" \
    -- accumulate "$work")
# After any outcome, so that if shards failed, its log names those to run again.
submit --job-name=nysmmd-combine --dependency="afterany:$array" \
    -- combine "$work" --json -o "$work/result.json"
