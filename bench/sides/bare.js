// A Worker that only passes the request on.

export default { fetch: (request, env) => fetch(env.ORIGIN + new URL(request.url).pathname, request) };
