// What is used of Google's libraries. The build makes this file a bundle of its own, which is loaded on demand.
// Google's other client, @google-cloud/storage, takes no HTTP agent, so it could be given no private CA.
export { storage_v1 } from '@googleapis/storage';
export { gaxios, GoogleAuth } from 'google-auth-library';
