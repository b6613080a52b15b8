"""Pages and exports of stored designs and results."""
