// Serves the sample API on stdio: worker.mjs DIALECT
import { createApi } from "../api.mjs";
import { lineLink } from "../links.mjs";

const { serve } = await import(`../../peers/${process.argv[2]}.mjs`);
serve(lineLink(process.stdin, process.stdout), createApi());
