// Gives Medplum's FHIR router each Bundle or search on standard input, and prints the entries that
// it answers. The packages are those of the working folder.
const load = require("node:module").createRequire(`${process.cwd()}/`);
globalThis.WebSocket ??= class {}; // The library names it on loading, and Node 20 has none.
const core = load("@medplum/core");
const { readJson } = load("@medplum/definitions");
const { FhirRouter, MemoryRepository, makeSimpleRequest } = load("@medplum/fhir-router");

core.indexStructureDefinitionBundle(readJson("fhir/r4/profiles-types.json"));
core.indexStructureDefinitionBundle(readJson("fhir/r4/profiles-resources.json"));
core.indexSearchParameterBundle(readJson("fhir/r4/search-parameters.json"));

async function main() {
  const [router, store, answers] = [new FhirRouter(), new MemoryRepository(), []];
  for (const asked of Object.values(JSON.parse(require("node:fs").readFileSync(0, "utf8")))) {
    const search = typeof asked === "string";
    if (!search) core.validateResource(asked);
    const request = search ? makeSimpleRequest("GET", asked) : makeSimpleRequest("POST", "", asked);
    const [outcome, answer] = await router.handleRequest(request, store);
    if (!core.isOk(outcome)) throw new Error(JSON.stringify(outcome));
    answers.push(answer.entry ?? []);
  }
  console.log(JSON.stringify(answers));
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
