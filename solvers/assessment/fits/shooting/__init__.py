"""The observation-error method: deterministic stocks, fitted by multiple shooting."""
