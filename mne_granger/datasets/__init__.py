"""A template head that is built from files in installed packages, with no download."""

from ._head import TemplateHead, template_head
from ._subject import template_subjects_dir

__all__ = ["TemplateHead", "template_head", "template_subjects_dir"]
