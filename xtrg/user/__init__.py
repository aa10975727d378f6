"""From a user's model and temperatures to a table with error estimates. The workflow imports none of this."""
