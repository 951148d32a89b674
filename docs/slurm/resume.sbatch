#!/usr/bin/env bash
# One job that saves its progress and requeues itself before the time limit.
#
#   sbatch resume.sbatch bkg/ sig/ --work-dir work --json -o result.json
#
#SBATCH --job-name=nysmmd
#SBATCH --time=01:00:00
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90
set -u

# If this run fails, an earlier result must not pass for its own. Any other file stays where it is,
# since it may be an input, which nysmmd refuses to overwrite.
output='' previous=''
for word in "$@"; do
    if [[ $previous =~ ^(-q*o|--output)$ ]]; then
        output=$word
    elif [[ $word =~ ^(-q*o|--output=)(.+)$ ]]; then
        output=${BASH_REMATCH[2]}
    fi
    previous=$word
done
if [[ $output != /dev/* && -f $output ]] && grep -qE '^(p-value  |  "p_value": )' -- "$output"; then
    [[ -L $output ]] && output=$(realpath -- "$output") # nysmmd writes through a link
    mv -f -- "$output" "$output.previous" || exit 2
    echo "The earlier result is kept as $output.previous." >&2
fi

if [[ " $* " != *" --work-dir"[\ =]* ]]; then
    echo "Give --work-dir: without it, a requeued job starts from nothing." >&2
    exit 2
fi

# The warning reaches only this shell, which acts on it only while it waits for a background job.
nysmmd test "$@" &
child=$!
trap 'kill -USR1 "$child"' USR1
wait "$child"
status=$?
if ((status > 128)); then # the signal cut the wait short, so wait again while it saves
    wait "$child"
    status=$?
fi

if ((status == 128 + $(kill -l USR1))); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
