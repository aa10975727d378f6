"""Remake the stored references. See docs/references.md.

No rule declares a file of reference_data/ as an output, so that no figure can ever cause one to be remade.
"""

from xtrg.exact.catalogue import RECIPES

REFERENCE_DATA = str(Path(str(workflow.basedir)) / "reference_data")
REMADE = {name: f"results/references/{name}{recipe.suffix}" for name, recipe in RECIPES.items()}
STORE = '"$XTRG_PYTHON" -m xtrg.exact.store {params.folder:q} {input:q} > {log:q} 2>&1'


rule compute_reference:
    """Compute one reference, leaving the stored one alone."""
    input:
        code=portable(sources("xtrg.exact.__main__")),
    output:
        "results/references/{name}.{suffix}",
    log:
        "results/logs/references/{name}.{suffix}.log",
    wildcard_constraints:
        name="|".join(RECIPES),
        suffix="json|npz",
    conda:
        "environment.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    message:
        "Computing the reference {wildcards.name}"
    shell:
        '"$XTRG_PYTHON" -m xtrg.exact {wildcards.name:q} {output:q} > {log:q} 2>&1'


for target, remade in {"references": list(REMADE.values()), **{f"reference_{n}": [f] for n, f in REMADE.items()}}.items():

    rule:
        name:
            target
        input:
            remade,
        log:
            f"results/logs/references/{target}.log",
        localrule: True
        conda:
            "environment.yaml"
        params:
            folder=lambda wildcards: REFERENCE_DATA,
        shell:
            STORE
