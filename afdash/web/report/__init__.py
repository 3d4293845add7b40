"""One self-contained HTML report per recording. Nothing here imports Dash, since `afdash report` uses it."""
