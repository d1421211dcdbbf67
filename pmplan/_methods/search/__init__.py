"""`search`: prices for a bound, a dive for a plan, neighbourhoods to improve it, then a proof."""
