from compliance.web import apps


class Config(apps.PagesConfig):
    default = True
    name = "compliance.zonal.web"
    label = "zonal_web"
