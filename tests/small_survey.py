"""Three surveyed households. The second is landless, in debt, and has a label that looks like HTML."""

LABEL = "<script>window.ran=1</script><img src=x onerror=window.ran=1>"

HOUSEHOLDS = f"""household,land_ropani,paddy_ropani,cash,debt,polytunnels,remittance,chickens,goats,cattle,buffalo
First,8,2,900000,0,2,0,5,3,1,0
{LABEL},0,0,0,300000,0,0,2,0,0,0
Third,5,0,800000,0,0,0,0,2,0,1
"""
VILLAGERS = f"""villager,household,sex,age,partner,career
1,First,M,40,2,farming
2,First,F,38,1,farming
3,{LABEL},M,30,4,farming
4,{LABEL},F,29,3,farming
5,Third,M,50,6,farming
6,Third,F,48,5,farming
"""
SCENARIO = """extends: nepal/baseline
steps: 120
parameters:
  population.survey: {households: households.csv, villagers: villagers.csv}
"""


def write_survey(folder, more=""):
    (folder / "households.csv").write_text(HOUSEHOLDS)
    (folder / "villagers.csv").write_text(VILLAGERS)
    (folder / "survey.yaml").write_text(SCENARIO + more)
    return folder / "survey.yaml"
