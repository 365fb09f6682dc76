"""Problems: checked, stored data and its exact evaluation. No searching."""
