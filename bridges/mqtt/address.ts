import { unescape as percentDecoded } from 'node:querystring';
import { createSecureContext } from 'node:tls';
import type { IClientOptions } from 'mqtt';
import type { MqttOptions } from '../../functions/bridge-options.ts';
import { DefinitionError, messageOf } from '../../functions/engine/errors.ts';
import { checkAuthority } from '../authority.ts';

/** Which of the secrets and certificates there are. A deployment knows no more than that of its secrets. */
type Given = Pick<MqttOptions, 'url'> & Partial<Record<'password' | 'ca' | 'cert' | 'key', unknown>>;

/** No error holds the URL, which may hold a password. */
export function checkMqttAddress({ url, password, ca, cert, key }: Given): URL {
  const address = URL.canParse(url) ? new URL(url) : undefined;
  if (!address?.hostname || !/^mqtts?:$/.test(address.protocol) || address.pathname.length > 1 || /[?#]/.test(url)) {
    throw new DefinitionError(
      "The MQTT broker's address must be a URL such as mqtt://host or mqtts://user@host:8883, with no path, and any special characters of its login percent-encoded.",
    );
  }
  if ((password || address.password) && !address.username)
    throw new DefinitionError('The MQTT password needs a user name: put it in the URL, as in mqtts://user@host.');
  if (!cert !== !key) throw new DefinitionError('An MQTT client certificate and its key go together: give both.');
  if ((ca || cert) && address.protocol === 'mqtt:')
    throw new DefinitionError('Certificates are of no use without TLS: start the URL with mqtts://.');
  return address;
}

/** Where the client connects, and how it proves who it is. */
export function mqttAddress(options: MqttOptions): IClientOptions {
  const { protocol, hostname, port, username, password } = checkMqttAddress(options);
  const { ca, cert, key } = options;
  checkAuthority(ca);
  const tls = { ...(ca && { ca }), ...(cert && key && { cert, key }) };
  try {
    createSecureContext(tls);
  } catch (error) {
    throw new DefinitionError(
      `The MQTT client certificate and its key must be a pair, in PEM, with no passphrase (${messageOf(error)}).`,
    );
  }
  const secret = options.password ?? percentDecoded(password);
  return {
    protocol: protocol === 'mqtt:' ? 'mqtt' : 'mqtts',
    host: hostname.replace(/^\[|\]$/g, ''),
    ...(port && { port: Number(port) }),
    ...(username && { username: percentDecoded(username) }),
    ...(secret && { password: secret }),
    ...tls,
  };
}
