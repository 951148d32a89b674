"""Survey, plan, accumulate, conclude, and then explain: pure functions of ranges of rows."""
