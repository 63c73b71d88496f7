"""Amazon SES: version 1 takes forms and answers in XML, and version 2 speaks JSON."""
