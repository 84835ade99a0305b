from compliance.web import apps


class Config(apps.PagesConfig):
    default = True
    name = "settlement.web"
    label = "settlement_web"
