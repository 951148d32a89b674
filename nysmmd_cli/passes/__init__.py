"""The passes over the data: survey, plan, accumulate, conclude; and who runs them."""
