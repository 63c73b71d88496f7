// Compiles src twice: as ES modules into dist, and as CommonJS into dist/cjs.
import { execSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";

// To stderr, since `npm pack` gives the tarball's name on stdout.
const run = (command) => execSync(command, { stdio: ["ignore", 2, 2] });
const tools = Object.keys(JSON.parse(readFileSync("package.json", "utf8")).devDependencies);

// So that `npm pack` is all that a fresh clone needs.
if (!tools.every((name) => existsSync(`node_modules/${name}`))) {
  run("npm install --include=dev --no-dry-run --no-audit --no-fund");
}
rmSync("dist", { recursive: true, force: true });
run("tsc");
run(
  "tsc --module commonjs --moduleResolution bundler --verbatimModuleSyntax false --noCheck --outDir dist/cjs",
);
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');
