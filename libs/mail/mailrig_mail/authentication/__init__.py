"""SPF, DKIM and DMARC: `verdicts` checks mail that arrives, and `signing` signs mail that leaves."""
