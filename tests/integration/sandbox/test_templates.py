"""The templates of the demo and the sandbox."""

from collections import defaultdict

from gateway.centre.sms.templates import parameters_of
from gateway.sandbox.templates import MODEL_WRITTEN, add_templates
from gateway.sms.diacritics import strip_diacritics
from gateway.store.tables import Template
from tests.support.rig import Rig


def test_each_template_is_in_six_languages_and_marked(postgres_url, tmp_path):
    with Rig("HZS", postgres_url, tmp_path, workers=0) as rig:
        add_templates(rig.deployment)
        by_code = defaultdict(dict)
        for template in rig.stored(Template):
            assert MODEL_WRITTEN in template.classifications
            by_code[template.code][template.language] = template.text
    assert len(by_code) == 9
    for texts in by_code.values():
        assert texts.keys() == {"cs", "en", "de", "uk", "ru", "vi"}
        for text in (texts["ru"], texts["vi"]):
            assert parameters_of(text) == parameters_of(texts["cs"])
            # Vietnamese without its marks would say something else.
            assert strip_diacritics(text, rig.deployment.diacritics) == text
