cores: all
rerun-incomplete: true
# One failed gate must not keep the other figures and the scoreboard from being made.
keep-going: true
show-failed-logs: true
# The default scheduler starts a solver for every decision, which takes longer than a small run.
scheduler: greedy
