"""Every route of the web inbox."""

from fastapi import APIRouter

router = APIRouter(include_in_schema=False)
