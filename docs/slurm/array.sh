#!/usr/bin/env bash
# Submit plan, a job array and combine, each waiting for the one before.
#
#   array.sh SHARDS WORK_DIR X Y [options of nysmmd plan]
#
# With --share-pass-1 among the options, a first plan and an array for pass 1 go before these.
# The result is WORK_DIR/result.json, and the last job's number is printed. Choose the partition,
# the account and the time limit with SBATCH_PARTITION, SBATCH_ACCOUNT and SBATCH_TIMELIMIT,
# and what each job gets with CPUS and MEMORY. TASKS limits the size of the array.
set -euo pipefail

shards=${1:?give the number of shards}
work=${2:?give a work directory}
shift 2
[[ $work == /* ]] || work=$PWD/$work

refuse() {
    echo "$1" >&2
    exit 2
}

quoted() { printf '%q ' "$@"; }

submit() { # sbatch's options; the job's commands come on standard input
    { echo '#!/usr/bin/env bash' && cat; } |
        sbatch --parsable --cpus-per-task="${CPUS:-1}" --mem="${MEMORY:-2G}" \
            --kill-on-invalid-dep=yes "$@" | cut -d';' -f1
}

largest_array() {
    { scontrol show config 2>/dev/null || echo 'MaxArraySize = 1000'; } |
        grep -Eio '(MaxArraySize|max_array_tasks) *= *[0-9]+' | grep -Eo '[0-9]+' | sort -n | sed 1q
}

tasks=${TASKS:-$(largest_array || echo 1000)}
[[ $shards =~ ^[1-9][0-9]*$ ]] || refuse "SHARDS must be a whole number from 1, not $shards."
[[ $tasks =~ ^[1-9][0-9]*$ ]] || refuse "TASKS must be a whole number from 1, not $tasks."
tasks=$((shards < tasks ? shards : tasks))
if [[ ! -e $work/nysmmd.json ]] && [[ -n $(ls "$work" 2>/dev/null) ]]; then
    refuse "$work: holds other files. Give a new or empty directory."
fi

# A result reaches result.json only through the folder of the latest submission, so that neither
# a finished run nor one that is still in the queue can pass for this one.
rm -rf "$work/.submission"
if [[ -e $work/result.json ]]; then
    mv -f "$work/result.json" "$work/result.json.previous"
    echo "The earlier result is kept as $work/result.json.previous." >&2
fi
mkdir -p "$work/.submission"
own=$work/.submission/$(date +%s)-$$-$RANDOM
mkdir "$own"

submit_plan() { # the name of the job and of its report, its dependency, and options of nysmmd plan
    submit --job-name="nysmmd-$1" ${2:+"--dependency=$2"} <<JOB
exec nysmmd plan $(quoted "${@:3}" --shards "$shards" --work-dir "$work") --json >$(quoted "$own/$1")
JOB
}

submit_shards() { # the name of the job, and the plan that it waits for
    submit --job-name="nysmmd-$1" --dependency="afterok:$2" --array="0-$((tasks - 1))" <<JOB
exec nysmmd accumulate $(quoted "$work") --stride $tasks
JOB
}

options=() after_pass_1=''
for word in "$@"; do
    [[ $word == --share-pass-1 ]] || options+=("$word")
done
if ((${#options[@]} < $#)); then
    request=$(submit_plan request '' "$@")
    surveys=$(submit_shards survey "$request")
    after_pass_1=afterok:$request,afterany:$surveys # so that the plan names any that failed
fi
plan=$(submit_plan plan "$after_pass_1" "${options[@]}")
array=$(submit_shards shard "$plan")
# After any outcome of the shards, so that if some failed, its log names those to run again.
submit --job-name=nysmmd-combine --dependency="afterok:$plan,afterany:$array" <<JOB
work=$(quoted "$work") own=$(quoted "$own")
if ! grep -qs '"work_dir"' "\$own/plan"; then
    echo "No result: the plan did not finish, or a later submission took over \$work." >&2
    exit 2
fi
nysmmd combine "\$work" --json -o "\$own/result.json"
status=\$?
if [[ -e \$own/result.json ]] || ((status == 0)); then # it is written even if a plot is not
    mv "\$own/result.json" "\$work/result.json" || exit
fi
exit \$status
JOB
