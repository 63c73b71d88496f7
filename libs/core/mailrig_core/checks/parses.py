"""What the checks read from an email's bytes. Workers import this, so it imports little."""

from mailrig_core.emails.parses import Parse
from mailrig_mail.checking.survey import References, Survey, read_references, read_survey

_ITEM_BYTES = 200


def _weigh_survey(survey: Survey) -> int:
    examples = sum(len(each) + _ITEM_BYTES for problem in survey.problems for each in problem.examples)
    return examples + _ITEM_BYTES * (len(survey.uses) + len(survey.problems) + 1)


def _weigh_references(references: References) -> int:
    return _ITEM_BYTES + sum(len(each.url) + _ITEM_BYTES for each in references.first)


SURVEY = Parse("survey", read_survey, _weigh_survey)
REFERENCES = Parse("references", read_references, _weigh_references)
