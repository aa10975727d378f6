"""Block-sparse matrix product operators and their compressed algebra."""
