# @package hydra.launcher
# submitit's Slurm launcher with one core a job. Override any key as hydra.launcher.KEY=VALUE.
defaults:
  - submitit_slurm

name: lagnet
timeout_min: 60
cpus_per_task: 1
mem_gb: 4
array_parallelism: 256
# Nothing is saved at the warning, so it need not come minutes before the time limit.
signal_delay_s: 10
