// An OpenID Connect provider on loopback: npm's oidc-provider, with a page that asks only for a name.
// Its argument is JSON with the `port`, the client's `redirects`, and the `people` by their `sub`.
// For a person with a `forgery`, the ID token is altered on its way out.

import { generateKeyPairSync } from "node:crypto";
import { createRequire } from "node:module";
import { text } from "node:stream/consumers";

const installed = (name) => import(createRequire(new URL("../../.ci/", import.meta.url)).resolve(name));
const { default: Provider } = await installed("oidc-provider");
const { SignJWT, UnsecuredJWT, decodeJwt } = await installed("jose");

const { port, redirects, people } = JSON.parse(process.argv[2]);
const newKey = () => generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey;
const key = newKey();

const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [{ client_id: "gateway", client_secret: "made up+secret", redirect_uris: redirects }],
  claims: { openid: ["sub"], profile: ["name", "preferred_username"], groups: ["groups"] },
  jwks: { keys: [{ ...key.export({ format: "jwk" }), kid: "one" }] },
  cookies: { keys: ["made-up"] },
  features: { devInteractions: { enabled: false } },
  pkce: { required: () => true },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...people[sub] }) }),
});

async function askForName(context) {
  if (context.method === "GET") {
    context.body = '<!doctype html><form method="post"><input name="sub" aria-label="Who"></form>';
    return;
  }
  const { params } = await provider.interactionDetails(context.req, context.res);
  const accountId = new URLSearchParams(await text(context.req)).get("sub");
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  context.status = 303;
  context.redirect(await provider.interactionResult(context.req, context.res, result));
}

function forged(token) {
  const { forgery } = people[decodeJwt(token).sub];
  if (!forgery) return token;
  const { signer, ...claims } = { ...decodeJwt(token), ...forgery };
  if (signer === "none") return new UnsecuredJWT(claims).encode();
  return new SignJWT(claims).setProtectedHeader({ alg: "RS256", kid: "one" }).sign(signer ? newKey() : key);
}

provider.use(async (context, next) => {
  if (context.path.startsWith("/interaction/")) return askForName(context);
  await next();
  if (context.body?.id_token) context.body.id_token = await forged(context.body.id_token);
});
provider.listen(port, "127.0.0.1", () => console.log("listening"));
