"""What all targets share: plans, tables, checks, style, the gate and the scoreboard."""
