// A real OpenID provider, with a new signing key at each start. Any password will do.
import { generateKeyPairSync, randomUUID } from "node:crypto";
import Provider from "oidc-provider";

const [issuer, redirectUri, secret] = process.argv.slice(2);
const PEOPLE = {
  maaike: { preferred_username: "maaike@ede.example", groups: ["staff", "ede-lighting", "lighting-operators"] },
  visitor: { preferred_username: "visitor", groups: ["staff"] },
};
const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });

const provider = new Provider(issuer, {
  clients: [{ client_id: "osgp-ws", client_secret: secret, redirect_uris: [redirectUri] }],
  pkce: { required: () => true },
  jwks: { keys: [{ ...key, kid: randomUUID() }] },
  cookies: { keys: [randomUUID()] },
  claims: { profile: ["preferred_username"], groups: ["groups"] },
  findAccount: (_, id) => ({ accountId: id, claims: () => ({ sub: id, ...PEOPLE[id] }) }),
});
// Its pages would fetch a font from the internet.
provider.use(async (context, next) => {
  await next();
  if (typeof context.body === "string") context.body = context.body.replace(/@import url\(.*?\);/g, "");
});
const { hostname, port } = new URL(issuer);
provider.listen(port, hostname, () => console.log("ready"));
